# Today's mainnet, as far as it is known. docs/studies.md gives the sources, and what rests on the fit.
runtime: virtual
topology: bitcoin:n=10000
unreachable: 100000
latency: regional:year=2019
policy: core-32
# A fit: this share makes half of the servers announce as soon as a monitor of the real network hears them do.
adoption: 0.92
others: diffusion:mean=1ms
transactions: 5
