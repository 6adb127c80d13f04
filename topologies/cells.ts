// Text that a spreadsheet would run as a formula gets an apostrophe in front. So does such text that already has
// apostrophes in front, which makes the step reversible.
const FORMULA = /^['\s]*[=+\-@]/;
const NEEDS_QUOTES = /[",;\t\r\n]|^[\s#%]|\s$/;

/** A CSV field, quoted where needed, that a spreadsheet will not take for a formula. */
export function toCell(text: string): string {
  const inert = FORMULA.test(text) ? `'${text}` : text;
  return NEEDS_QUOTES.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** The text that `toCell` was given, from the field as a CSV parser returns it. */
export function fromCell(parsedField: string): string {
  return parsedField.startsWith("'") && FORMULA.test(parsedField) ? parsedField.slice(1) : parsedField;
}
