"""Made-up SPAN files for IOC, in the XML layout that marginism reads."""

# The price move of each scenario, in scan ranges. The last two are double moves at 35%.
MOVES = [0, 0, *(third / 3 for third in (1, 1, -1, -1, 2, 2, -2, -2, 3, 3, -3, -3)), 0.7, -0.7]


def _array(losses, delta):
    return f"<ra><r>1</r>{''.join(f'<a>{loss:.4f}</a>' for loss in losses)}<d>{delta}</d></ra>"


def span_text(date="20220630", created="202206301100", price=75, scan=12, strikes=("78.65",)):
    """A future of July and of August, and July calls that cost 2 and move half as much."""
    futures = "".join(
        f"<fut><pe>{expiry}</pe><p>{price}</p>{_array([-scan * m for m in MOVES], 1)}</fut>"
        for expiry in ("20220728", "20220825")
    )
    call = _array([min(2, -scan * move / 2) for move in MOVES], 0.5)
    calls = "".join(f"<opt><o>C</o><k>{strike}</k><p>2</p>{call}</opt>" for strike in strikes)
    legs = "".join(
        f"<pLeg><cc>IOC</cc><pe>{expiry}</pe><rs>{side}</rs><i>1</i></pLeg>"
        for expiry, side in (("20220728", "A"), ("20220825", "B"))
    )
    return f"""<?xml version="1.0"?>
<spanFile><fileFormat>4.00</fileFormat><created>{created}</created>
<pointInTime><date>{date}</date><isSetl>0</isSetl><clearingOrg><exchange>
<phyPf><pfCode>IOC</pfCode><phy><pe>00000000</pe><p>74</p></phy></phyPf>
<futPf><pfCode>IOC</pfCode><cvf>1.00</cvf>{futures}</futPf>
<oopPf><pfCode>IOC</pfCode><series><pe>20220728</pe>{calls}</series></oopPf>
</exchange><ccDef><cc>IOC</cc><dSpread><spread>1</spread><chargeMeth>F</chargeMeth>
<rate><val>1.5</val></rate>{legs}</dSpread></ccDef>
</clearingOrg></pointInTime></spanFile>
"""
