"""One LP over a whole run, with hindsight: what the bound and the sizing both solve."""
