// Saves and restores all that one instance of a user's code remembers, so that a search can include it.
//
// Everything that exists once the file has loaded is the baseline. Its objects are numbered in the order in which they
// are found, which is the same in every instance. A saved text lists how the baseline has changed, and refers to its
// objects by number, so any instance can restore it.
import type { SourcePlace } from '../../../shared/protocols/loaded-protocol.ts';
import { describeValue } from '../../../shared/util/plain-data.ts';
import { contentsOf, fixedPartsOf, isReadable, setContents, tagOf, unchangedTest } from './object-contents.ts';
import {
  type Encoded,
  GraphReader,
  GraphWriter,
  IdentityReferences,
  type References,
  UnreadableError,
} from './snapshot.ts';
import { isInPackage, shortPlace, type UserCode } from './user-code.ts';

type Accessors = [name: string, line: number, get: () => unknown, set?: (value: unknown) => void];

interface Variable {
  name: string;
  place: SourcePlace | undefined;
  get(): unknown;
}

/** A variable that is assigned somewhere, or an object of the baseline. */
interface Cell {
  /** The variable through which it was found. */
  variable: Variable;
  baseline: unknown[];
  isUnchanged(): boolean;
  read(): unknown[];
  write(contents: unknown[]): void;
}

/** Numbers what belongs to JavaScript or Node, and so is the same in all instances. */
const builtIns = new IdentityReferences();

export class ModuleState implements References {
  loading = true;
  private readonly variables: (Variable & { set?: Accessors[3] })[] = [];
  private readonly cells: Cell[] = [];
  private readonly objects: unknown[] = [];
  private readonly numbers = new Map<unknown, number>();
  /** The cells that differ from the baseline, if no code has run since they were found. */
  private changed: number[] | undefined;

  constructor(
    private readonly code: UserCode,
    private readonly refuse: (reason: string) => unknown,
    /** The variables that have changed in any instance of this code. They are shown in all, so that a step can show the old value. */
    private readonly everChanged: Set<string>,
  ) {}

  /** Instrumented code calls this as it enters a scope. */
  add(file: string, accessors: Accessors[]): void {
    if (!this.loading) throw this.refuse('it loads a module inside a handler; for check, import it at the top');
    for (const [name, line, get, set] of accessors) this.variables.push({ name, place: { file, line }, get, set });
  }

  /** Instrumented code calls this with a value that no variable may hold. */
  keep<Value>(file: string, name: string, line: number, value: Value): Value {
    if (this.loading) this.add(file, [[name, line, () => value]]);
    return value;
  }

  /** Takes the baseline. It gives each variable's name and value as text, so that instances can be compared. */
  finishLoading(roots: Record<string, object>, externals: WeakSet<object>): [string, string][] {
    this.loading = false;
    const others = Object.entries(roots).map(([name, value]) => ({ name, place: undefined, get: () => value }));
    // A root such as globalThis keeps its own name, even if a variable refers to it.
    for (const value of Object.values(roots)) this.number(value);
    for (const variable of this.variables) {
      const { set } = variable;
      const baseline = [valueOrNothing(variable)];
      const isUnchanged = (): boolean => Object.is(valueOrNothing(variable), baseline[0]);
      const read = (): unknown[] => [valueOrNothing(variable)];
      if (set) this.cells.push({ variable, baseline, isUnchanged, read, write: ([value]) => set(value) });
      if (this.number(baseline[0])) this.watch(baseline[0] as object, variable, externals);
    }
    for (const root of others) this.watch(root.get(), root, externals);
    const writer = new GraphWriter(this);
    const entry = (variable: Variable, values: unknown[]): [string, string] => [
      labelOf(variable),
      JSON.stringify(writer.writeAll(values)),
    ];
    return [
      ...this.variables.map((variable) => entry(variable, [valueOrNothing(variable)])),
      ...this.cells.map(({ variable, baseline }) => entry(variable, baseline)),
    ];
  }

  /** The user's code is about to run, and may change anything. */
  touch(): void {
    this.changed = undefined;
  }

  /** Writes the value, which may share objects with the modules, together with every change to the baseline. */
  save(value: unknown): string {
    const writer = new GraphWriter(this);
    const saved: Encoded[] = [];
    let variable: Variable | undefined;
    try {
      for (const index of this.changedCells()) {
        variable = this.cells[index].variable;
        this.everChanged.add(labelOf(variable));
        saved.push(index, writer.writeAll(this.cells[index].read()));
      }
      variable = undefined;
      saved.push(writer.write(value));
    } catch (error) {
      if (!(error instanceof UnreadableError)) throw error;
      throw unreadable(variable ? labelOf(variable) : ['state', ...error.path].join('.'), error.message);
    }
    return JSON.stringify(saved);
  }

  load(text: string): unknown {
    const saved: Encoded[] = JSON.parse(text);
    const reader = new GraphReader(this);
    for (const index of this.changedCells()) this.write(index, this.cells[index].baseline);
    const changed: number[] = [];
    for (let at = 0; at < saved.length - 1; at += 2) {
      changed.push(saved[at] as number);
      this.write(saved[at] as number, reader.readAll(saved[at + 1]));
    }
    this.changed = changed;
    return reader.read(saved[saved.length - 1]);
  }

  /** The name and place of a variable that differs from the baseline, if there is one. */
  firstChange(): string | undefined {
    const [index] = this.changedCells();
    return index === undefined ? undefined : labelOf(this.cells[index].variable);
  }

  /** The variables that the search has seen change, as plain data by name and place. */
  describeChanges(): Record<string, unknown> {
    if (this.everChanged.size === 0) return {};
    const variables = [...new Set(this.cells.map(({ variable }) => variable))];
    const shown = variables.filter((variable) => this.everChanged.has(labelOf(variable)));
    return Object.fromEntries(shown.map((variable) => [labelOf(variable), describeValue(valueOrNothing(variable))]));
  }

  numberOf(value: object | symbol): number | undefined {
    const number = this.numbers.get(value);
    if (number !== undefined) return number;
    if (typeof value === 'function' && (/^bound /.test(value.name) || this.code.placeOfFunction(value))) {
      const place = this.code.placeOfFunction(value);
      throw new UnreadableError(`a function that a handler made${place ? ` (${shortPlace(place)})` : ''}`);
    }
    const isBuiltIn = typeof value !== 'object' || this.isBuiltInPrototype(value);
    return isBuiltIn ? -1 - (builtIns.numberOf(value, true) as number) : undefined;
  }

  valueOf(number: number): unknown {
    return number >= 0 ? this.objects[number] : builtIns.valueOf(-1 - number);
  }

  private changedCells(): number[] {
    if (this.changed !== undefined) return this.changed;
    const changed: number[] = [];
    for (let index = 0; index < this.cells.length; index++) if (!this.cells[index].isUnchanged()) changed.push(index);
    this.changed = changed;
    return changed;
  }

  private write(index: number, contents: unknown[]): void {
    try {
      this.cells[index].write(contents);
    } catch (error) {
      throw unreadable(labelOf(this.cells[index].variable), 'an object that a handler has frozen or sealed', error);
    }
  }

  /** True if the value is new to the baseline. */
  private number(value: unknown): boolean {
    if ((Object(value) !== value && typeof value !== 'symbol') || this.numbers.has(value)) return false;
    this.numbers.set(value, this.objects.push(value) - 1);
    return true;
  }

  private watch(first: object, variable: Variable, externals: WeakSet<object>): void {
    const found = [first];
    const prototypes = new Set<unknown>();
    for (const value of found) {
      const isRoot = value === first && variable.place === undefined;
      if (typeof value === 'symbol' || (externals.has(value) && !isRoot) || this.isBuiltInPrototype(value)) continue;
      if (typeof value === 'function' && this.code.placeOfFunction(value) === undefined) continue;
      if (!isReadable(value)) {
        const isOwn = !prototypes.has(value) && !isInPackage(variable.place?.file ?? '');
        if (isOwn && /Iterator$|Generator$/.test(tagOf(value))) throw unreadable(labelOf(variable), 'an iterator');
        continue;
      }
      const baseline = contentsOf(value);
      const isUnchanged = unchangedTest(value, baseline);
      const write = (contents: unknown[]): void => setContents(value, contents);
      this.cells.push({ variable, baseline, isUnchanged, read: () => contentsOf(value), write });
      prototypes.add(baseline[0]);
      if (typeof value === 'function') prototypes.add(value.prototype);
      for (const part of [...baseline, ...fixedPartsOf(value)]) if (this.number(part)) found.push(part as object);
    }
  }

  private isBuiltInPrototype(value: object): boolean {
    if (!Object.hasOwn(value, 'constructor')) return false;
    const maker = Object.getOwnPropertyDescriptor(value, 'constructor')?.value;
    return (
      maker?.prototype === value && (typeof maker !== 'function' || this.code.placeOfFunction(maker) === undefined)
    );
  }
}

/** A variable whose declaration was never reached cannot be read. */
function valueOrNothing(variable: Variable): unknown {
  try {
    return variable.get();
  } catch {
    return undefined;
  }
}

function labelOf({ name, place }: Variable): string {
  return place === undefined ? name : `${name} (${shortPlace(place)})`;
}

function unreadable(holder: string, what: string, cause?: unknown): Error {
  return new Error(`${holder} holds ${what}, which check cannot copy; keep data there instead`, { cause });
}
