"""Trouble: scripted or drawn, what it adds up to, and the link to the controller."""
