"""All that turns dropped boxes into claims."""
