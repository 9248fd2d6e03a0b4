"""What battery buses need and can take, for every controller that charges them."""
