"""`adaptive` and `mpc`: one LP with learnt store values, over one period or over a day."""
