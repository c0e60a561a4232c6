"""What a solve gives back: the records, their files, and the explanations of designs."""
