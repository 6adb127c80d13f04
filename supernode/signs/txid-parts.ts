/** A match must be this many times rarer than chance, wherever in the bytes it stands. */
const ODDS = 1000;

/** Whether the bytes hold the start or the end of a txid: in either byte order, or as hex text. */
export function holdsPartOf(txid: string): (data: Uint8Array) => boolean {
  const hash = Buffer.from(txid, 'hex');
  const forms = [hash, Buffer.from(hash).reverse(), Buffer.from(txid)];
  return (data) => {
    const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
    const least = Math.ceil(Math.log2(ODDS * bytes.length) / 8);
    return forms.some((form) => {
      const length = (least * form.length) / hash.length;
      return bytes.includes(form.subarray(0, length)) || bytes.includes(form.subarray(-length));
    });
  };
}
