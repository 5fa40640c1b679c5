"""The book's dates are ISO text, which sorts as dates do and is what the journal holds."""

IsoDate = str

BEFORE_ALL: IsoDate = ""
AFTER_ALL: IsoDate = "9999-99"
