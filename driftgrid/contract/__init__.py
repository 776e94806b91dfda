"""The one form in which engines see a deal, and the legs and fixings from which it is made."""
