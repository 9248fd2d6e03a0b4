"""The one run loop, which joins the plant, the controllers and the market."""
