import { formatPlace } from '../../memory/core/source.ts';
import { contentsOf, fixedPartsOf, isReadable, tagOf } from '../core/object-contents.ts';
import { UnreadableError } from '../core/snapshot.ts';
import { type Getters, hooksName, pureGlobals, type Site, type SiteVariable } from './sites.ts';

/** Some variables, as instrumented code offers them. */
export interface Captured {
  site: Site;
  getters: Getters;
}

/** What one instance of the user's code knows about its own objects. */
export interface HeapKnowledge {
  /** The variables that a function has captured. */
  closureOf(value: object): Captured | undefined;
  /** The name of an object that has no state of its own, such as a word. */
  handleName(value: object): string | undefined;
}

const uninitialised = Symbol('uninitialised');
const siteOfFunction = new RegExp(`${hooksName}\\.enter\\((\\d+)`);

/** Objects that are the same in every instance: those of the language, and of the modules that may be imported. */
const constants = new Map<unknown, number>();

export function addConstants(root: unknown): void {
  const pending = new Set([root]);
  for (const value of pending) {
    if (Object(value) !== value || constants.has(value) || value === Math.random) continue;
    constants.set(value, constants.size);
    pending.add(Object.getPrototypeOf(value));
    for (const property of Object.values(Object.getOwnPropertyDescriptors(value))) pending.add(property.value);
  }
}

addConstants([Math, ...pureGlobals.map((name) => Reflect.get(globalThis, name))]);
constants.set(globalThis, constants.size);

export function readVariable(getter: () => unknown): unknown {
  try {
    return getter();
  } catch {
    return uninitialised;
  }
}

/**
 * Describes all that can be reached from some variables, including what closures have captured. The text is the same
 * for two instances of the code only if no code could tell their objects apart. It cannot be read back.
 */
export class HeapSnapshot {
  /** Each object that has been reached, with the variable that first led to it. */
  readonly reached = new Map<object | symbol, SiteVariable | undefined>();
  private readonly numbers = new Map<unknown, number>();
  private text = '';

  constructor(private readonly knowledge: HeapKnowledge) {}

  add(value: unknown, variable?: SiteVariable): this {
    this.text += `${this.tokenOf(value, variable)},`;
    return this;
  }

  addVariables({ site, getters }: Captured): this {
    for (const [index, getter] of getters().entries()) this.add(readVariable(getter), site.variables[index]);
    return this;
  }

  /** Throws an UnreadableError that names the variable, if it leads to something whose state is hidden. */
  finish(): string {
    // A map visits what is added to it on the way, so this is a breadth-first walk.
    for (const [value, variable] of this.reached) {
      if (typeof value === 'symbol')
        this.text += `;${Symbol.keyFor(value) ? 'for' : ''}${JSON.stringify(value.description)}`;
      else this.describe(value, variable);
    }
    return this.text;
  }

  private tokenOf(value: unknown, variable: SiteVariable | undefined): string {
    if (typeof value === 'string') return JSON.stringify(value);
    if (typeof value === 'bigint') return `${value}n`;
    if (Object(value) !== value && typeof value !== 'symbol') return Object.is(value, -0) ? '-0' : String(value);
    const known = this.numbers.get(value);
    if (known !== undefined) return `@${known}`;
    const constant = constants.get(value) ?? this.knowledge.handleName(value as object);
    if (constant !== undefined) return `#${constant}`;
    this.reached.set(value as object, variable);
    this.numbers.set(value, this.numbers.size);
    return `@${this.numbers.size - 1}`;
  }

  private describe(value: object, variable: SiteVariable | undefined): void {
    if (!isReadable(value)) throw unreadable(`an object of the kind ${tagOf(value)}`, variable);
    this.text += `;${tagOf(value)} `;
    if (typeof value === 'function') {
      const closure = this.knowledge.closureOf(value);
      const source = Function.prototype.toString.call(value);
      const code = closure?.site.what ?? siteOfFunction.exec(source)?.[1] ?? /^class\b.*/s.exec(source)?.[0];
      if (!closure || code === undefined)
        throw unreadable('a function that is not written in your own files', variable);
      this.add(code).addVariables(closure);
    }
    // The exports of a module are getters that the loader has made, so their values stand for them.
    const isNamespace = Object.getPrototypeOf(value) === null && Object.hasOwn(value, '__esModule');
    const parts = isNamespace ? Object.entries(value).flat() : [...fixedPartsOf(value), ...contentsOf(value)];
    for (const part of parts) this.add(part, variable);
  }
}

function unreadable(what: string, variable: SiteVariable | undefined): UnreadableError {
  const holder = variable ? `the variable ${variable.name} (${formatPlace(variable.declaredAt)})` : 'a value in use';
  return new UnreadableError(`${holder} holds ${what}`);
}
