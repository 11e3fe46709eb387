"""Whether a few cases die out under Ito noise."""
