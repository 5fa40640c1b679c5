"""The exchange's files, written for the tests."""

from datetime import date

from tests.messages_for import EXPIRY, LADDER

BHAVCOPY = "TradDt,Src,FinInstrmTp,FinInstrmId,TckrSymb,XpryDt,StrkPric,OptnTp,"
BHAVCOPY += "UndrlygPric,SttlmPric,NewBrdLotQty\n"
MASTER = "FinInstrmId,FinInstrmNm,TckrSymb,XpryDt,StrkPric,OptnTp,NewBrdLotQty,BidIntrvl,"
MASTER += "StartDt,DelFlg\n"


def rows(strikes=LADDER, lot=6500, symbol="IOC", expiry=EXPIRY, first=100):
    """Token, symbol, expiry, strike, option type and lot."""
    options = [(strike, kind) for strike in strikes for kind in ("CE", "PE")]
    return [
        (token, symbol, expiry, strike, kind, lot)
        for token, (strike, kind) in enumerate([("", ""), *options], first)
    ]


def bhavcopy(path, day, contracts, price="111.35"):
    lines = (
        f"{day},NSE,{'STO' if kind else 'STF'},{token},{symbol},{expiry},{strike},{kind},"
        f"{price},{price},{lot}\n"
        for token, symbol, expiry, strike, kind, lot in contracts
    )
    path.write_text(BHAVCOPY + "".join(lines))
    return path


def master(path, day, contracts):
    def seconds(text):
        return (date.fromisoformat(text) - date(1980, 1, 1)).days * 86_400

    lines = (
        f"{token},{'OPTSTK' if kind else 'FUTSTK'},{symbol},{seconds(expiry) + 52_200},"
        f"{round(float(strike) * 100) if kind else -1},{kind or 'XX'},{lot},5,{seconds(day)},N\n"
        for token, symbol, expiry, strike, kind, lot in contracts
    )
    path.write_text(MASTER + "".join(lines))
    return path
