"""The frozen records that a study is made of."""
