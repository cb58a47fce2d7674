"""Measures gql versus its peers, as ratios from one run. See README.md in this folder."""
