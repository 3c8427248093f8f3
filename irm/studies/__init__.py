"""Questions put to a model beside its run: sensitivity, and a backtest."""
