"""What an investor's account holds: `holdings`, and the `file` that a broker exports of them."""
