"""The worker: a Faust app that runs intake, the adjuster and the action cache."""
