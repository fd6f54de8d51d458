// Makes a protocol of a user's compiled file: as it is for a real process, and in a sandbox for each modelled node.
import type { InstanceSetup, LoadedProtocol, ProtocolInstance } from '../../../shared/protocols/loaded-protocol.ts';
import type { Protocol } from '../../../shared/protocols/protocol.ts';
import { ProtocolError } from '../../../shared/stack/protocol-layer.ts';
import { InputError, messageOf } from '../../../shared/util/errors.ts';
import { captureVariables } from './capture-variables.ts';
import { instantiate, instantiateAsync } from './instance.ts';
import { exposePrivateMembers } from './private-members.ts';
import { mapHandlers, problemOf, unknownMemberWarnings } from './protocol-members.ts';
import { sandboxGlobals } from './sandbox.ts';
import { sandboxPasses } from './sandbox-passes.ts';
import { SandboxedInstance } from './sandboxed-instance.ts';
import { isInPackage, type SourceHost, UserCode } from './user-code.ts';

/** The protocol that `code` has exported, checked. An error thrown in it gets its line. */
export function realProtocol(path: string, code: UserCode, exported: unknown): LoadedProtocol {
  const problem = problemOf(Object(exported));
  if (problem !== undefined) throw new InputError(`${path}: ${problem}`);
  const protocol = mapHandlers(exported as Protocol, (original) => (a: unknown, b: unknown, c: unknown, d: unknown) => {
    try {
      return original.call(exported, a, b, c, d);
    } catch (error) {
      throw code.withLine(error);
    }
  });
  const texts = [...code.modules.values()].map(({ body }) => body);
  const isUsed = (key: string): boolean =>
    /^[\w$]+$/.test(key) &&
    texts.some((text) => new RegExp(`\\bthis\\??\\.${key.replaceAll('$', '\\$')}\\b`).test(text));
  return { ...protocol, warnings: unknownMemberWarnings(exported as object, isUsed) };
}

/** As `realProtocol`, but each node of a simulation or a search gets an instance of its own, from `host`. */
export async function modelledProtocol(
  path: string,
  code: UserCode,
  exported: unknown,
  host: SourceHost = code.host,
): Promise<LoadedProtocol> {
  const protocol = realProtocol(path, code, exported);
  const factory = new InstanceFactory(protocol.name, code.entry, host);
  const modelled = { ...protocol, instantiate: factory.instantiate, callSite: () => code.placeOf() };
  const usesPackages = [...code.modules.values()].some(({ imports, mayLoad, path: from }) =>
    [...imports, ...mayLoad].some((specifier) =>
      isInPackage(Object(host.resolve(specifier, from, 'import')).file ?? ''),
    ),
  );
  if (code.topLevelAwait === undefined) return usesPackages ? { ...modelled, compile: factory.compile } : modelled;
  await factory.prepareShared();
  return { ...modelled, prepare: factory.prepare };
}

class InstanceFactory {
  /** For the simulator and for the checker. Each is compiled when it is first needed. */
  private readonly codes = new Map<boolean, UserCode>();
  /** By process number, what the file's variables held when it had loaded. */
  private readonly baselines = new Map<number, [string, string][]>();
  private readonly everChanged = new Set<string>();
  private readonly prepared: (() => SandboxedInstance)[] = [];
  /** The checker cannot wait for a top-level await. So its nodes share one instance, which must then stay unchanged. */
  private shared: (() => SandboxedInstance) | undefined;

  constructor(
    private readonly name: string,
    private readonly entry: string,
    private readonly host: SourceHost,
  ) {}

  readonly instantiate = (setup: InstanceSetup): ProtocolInstance => {
    const ready = (setup.exhaustive ? undefined : this.prepared.shift()) ?? this.shared;
    if (ready !== undefined) return ready().usedBy(setup.sources);
    try {
      const { instance, baseline } = this.load(setup);
      if (setup.exhaustive) this.compareBaseline(setup.pid, baseline);
      return instance.usedBy(setup.sources);
    } catch (error) {
      throw this.failure(error, setup);
    }
  };

  readonly prepare = async (setup: InstanceSetup): Promise<void> => {
    this.prepared.push(await this.loadAsync(setup));
  };

  /** Compiles all that loading needs, by loading an instance of each kind that is then thrown away. */
  readonly compile = (): void => {
    for (const exhaustive of [false, true].filter((kind) => !this.codes.has(kind))) {
      const setup = { sources: { now: () => 0, random: () => 0 }, exhaustive, pid: 1 };
      try {
        this.load(setup);
      } catch {
        // The error is reported if a node needs such an instance.
      }
    }
  };

  async prepareShared(): Promise<void> {
    const refuse = (name?: string): never => {
      throw new Error(`it used ${name} outside a handler, which check allows only without top-level await`);
    };
    this.shared = await this.loadAsync({ sources: { now: refuse, random: refuse }, exhaustive: true, pid: 1 });
  }

  private load(setup: InstanceSetup): { instance: SandboxedInstance; baseline: [string, string][] } {
    const instance = new SandboxedInstance(this.codeFor(setup), setup, this.everChanged);
    return { instance, baseline: instance.finishLoading(instantiate(instance.code, instance.options)) };
  }

  /** A failure is thrown when the instance is asked for. */
  private async loadAsync(setup: InstanceSetup): Promise<() => SandboxedInstance> {
    try {
      const instance = new SandboxedInstance(this.codeFor(setup), setup, this.everChanged);
      instance.finishLoading(await instantiateAsync(instance.code, instance.options));
      return () => instance;
    } catch (error) {
      return () => {
        throw this.failure(error, setup);
      };
    }
  }

  /** A saved state says only what has changed since loading, so every instance must load in the same way. */
  private compareBaseline(pid: number, baseline: [string, string][]): void {
    const first = this.baselines.get(pid) ?? baseline;
    this.baselines.set(pid, first);
    const [name] = baseline.find(([, text], index) => text !== first[index]?.[1]) ?? [];
    if (name === undefined) return;
    throw new Error(`${name} starts with a value that depends on chance or on the clock, so check cannot try them all`);
  }

  private codeFor({ exhaustive }: InstanceSetup): UserCode {
    const passes = exhaustive ? [...sandboxPasses, exposePrivateMembers, captureVariables] : sandboxPasses;
    const code =
      this.codes.get(exhaustive) ??
      new UserCode(this.entry, this.host, { passes, globals: [...sandboxGlobals, '__state'] });
    this.codes.set(exhaustive, code);
    return code;
  }

  private failure(cause: unknown, { exhaustive }: InstanceSetup): ProtocolError {
    const code = this.codes.get(exhaustive);
    const reason = messageOf(code?.withLine(cause) ?? cause);
    return new ProtocolError(`${this.name}: loading the file for a simulated node failed: ${reason}`, { cause });
  }
}
