"""`minimize`, and the shortcuts that it tries between the steps of Adap-RPPM."""
