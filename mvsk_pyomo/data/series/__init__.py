"""From panels to checked returns.

In order: `stacking` and `selection` gather the assets, `meaning` decides from `evidence` what the
values are, `joining` puts them on one `calendar`, and then come `gaps` and `checks`. `last_prices`
keeps the quotes that orders need. `alignment` puts another series on the periods of the returns,
using the `timeline` of each.
"""
