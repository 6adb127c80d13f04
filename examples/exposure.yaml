# How exposed is my node? docs/exposure.md reads the figure, and says what the answer rests on.
#
#   earshot study examples/exposure.yaml

# examples/mainnet.yaml at a tenth of its size. Your node runs the policy, and is never one of the quick 8 %.
topology: bitcoin:n=1000
unreachable: 10000
latency: regional:year=2019
adoption: 0.92
others: diffusion:mean=1ms
only-adopters: true

policy: [core-32, dandelion++, private-broadcast]
# Both link to every server, and run 5 % of them. The first is a stranger. The second is a payee, who knows each txid.
adversary:
  - eavesdropper+spies:p=0.05,fixed=true
  - announcer+spies:p=0.05,fixed=true
estimator: [first-timestamp, ./did-not-ask.ts]
until: reports:1

payment-gap: 1d
vary:
  wallet: [1, 5, 20]
  sources: [servers, unreachable]
graphs: 8
senders: 20
