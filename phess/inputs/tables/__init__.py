"""Tables of any kind, as people and spreadsheets save them."""
