"""Files of many days, and the scenarios that their changes give."""
