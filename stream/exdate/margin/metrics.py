"""The Prometheus metrics of `exdate margin`, beside those of kafka/metrics.py."""

from prometheus_client import Counter, Gauge

PUBLISHING = Gauge("exdate_margin_publishing", "Whether this copy publishes, and has caught up.")
RECORDS = Counter("exdate_margin_records", "Records committed to the margins topic.")
FLAGGED = Gauge("exdate_margin_flagged_accounts", "Accounts whose margin has a flag.", ["reason"])
