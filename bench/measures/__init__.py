"""One module for each measure, with a `run(rig)`."""
