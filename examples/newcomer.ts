import { defineAdversary, param } from 'earshot';

// An adversary that keeps coming back as a new peer, and asks for every transaction that it has been told the txid of.
// It finds the senders under a policy that trusts newcomers, and learns nothing more under a sound one.
//
//   earshot run --runtime virtual --policy core-0.10 --adversary examples/newcomer.ts
export default defineAdversary({
  name: 'newcomer',
  params: { every: param.duration('500ms', { positive: true }) },
  means: ({ every }, theta) => ({ supernode: { theta }, shortLinks: 1, knowsTxids: true, patienceMs: every }),
  start(port, { every }) {
    const wanted = new Set<string>();
    const visit = (server: number): void => {
      const link = port.open(server);
      if (wanted.size > 0) link.send('getdata', { txids: [...wanted] });
      port.after(every, () => {
        link.close();
        visit(server);
      });
    };
    for (const server of port.servers) port.after(port.random.uniform() * every, () => visit(server));
    return {
      onTransaction: (txid) => void wanted.add(txid),
      onEnd: (txid) => void wanted.delete(txid),
    };
  },
});
