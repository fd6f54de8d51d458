/** Numbers distinct values from 0, so that a state can hold each in one word. Values with equal keys are one. */
export class Interner<Value> {
  readonly values: Value[] = [];
  private readonly numbers = new Map<string, number>();

  intern(key: string, create: () => Value): number {
    let number = this.numbers.get(key);
    if (number === undefined) {
      const value = create();
      number = this.values.push(value) - 1;
      this.numbers.set(key, number);
    }
    return number;
  }
}
