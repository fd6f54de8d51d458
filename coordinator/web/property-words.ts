/** "eventualEntry" becomes "eventual entry". */
export function propertyInWords(name: string): string {
  return name.replace(/[A-Z]/, (letter) => ` ${letter.toLowerCase()}`);
}
