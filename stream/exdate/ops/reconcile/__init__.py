"""`exdate reconcile`.

On the topics: `outputs`, `inputs`, `cut`, `breaks` and `repair`. With a FILE: `position_file` and
`causes`.
"""
