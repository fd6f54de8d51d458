// Makes a protocol of a user's compiled file: as it is for a real process, and in a sandbox for each modelled node.
import type {
  InstanceSetup,
  LoadedProtocol,
  NodeSources,
  ProtocolInstance,
} from '../../../shared/protocols/loaded-protocol.ts';
import type { Port, Protocol, TypedMessage } from '../../../shared/protocols/protocol.ts';
import { ProtocolError } from '../../../shared/stack/protocol-layer.ts';
import { InputError, messageOf } from '../../../shared/util/errors.ts';
import { captureVariables } from './capture-variables.ts';
import { type InstanceOptions, instantiate, instantiateAsync } from './instance.ts';
import { ModuleState } from './module-state.ts';
import { tagOf } from './object-contents.ts';
import { exposePrivateMembers } from './private-members.ts';
import { mapHandlers, problemOf, unknownMemberWarnings } from './protocol-members.ts';
import { Sandbox, sandboxGlobals } from './sandbox.ts';
import { sandboxPasses } from './sandbox-passes.ts';
import { type SourceHost, UserCode } from './user-code.ts';

/** The protocol that `code` has exported, checked. An error thrown in it gets its line. */
export function realProtocol(path: string, code: UserCode, exported: unknown): LoadedProtocol {
  const problem = problemOf(Object(exported));
  if (problem !== undefined) throw new InputError(`${path}: ${problem}`);
  const protocol = mapHandlers(exported as Protocol, (original) => (a: unknown, b: unknown, c: unknown, d: unknown) => {
    try {
      return original.call(exported, a, b, c, d);
    } catch (error) {
      throw withLine(error, code);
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
  if (code.topLevelAwait === undefined) return modelled;
  await factory.prepareShared();
  return { ...modelled, prepare: factory.prepare };
}

function withLine(error: unknown, code: UserCode): unknown {
  const place = error instanceof Error ? code.describePlace(code.placeOf(error)) : '';
  return place === '' ? error : new Error(`${messageOf(error)}${place}`, { cause: error });
}

class InstanceFactory {
  /** For the simulator and for the checker. Each is compiled when it is first needed. */
  private readonly codes = new Map<boolean, UserCode>();
  /** By process number, what the file's variables held when it had loaded. */
  private readonly baselines = new Map<number, [string, string][]>();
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
      const instance = new SandboxedInstance(this.codeFor(setup), setup);
      const baseline = instance.finishLoading(instantiate(instance.code, instance.options));
      if (setup.exhaustive) this.compareBaseline(setup.pid, baseline);
      return instance.usedBy(setup.sources);
    } catch (error) {
      throw this.failure(error, setup);
    }
  };

  readonly prepare = async (setup: InstanceSetup): Promise<void> => {
    this.prepared.push(await this.loadAsync(setup));
  };

  async prepareShared(): Promise<void> {
    const refuse = (name?: string): never => {
      throw new Error(`it used ${name} outside a handler, which check allows only without top-level await`);
    };
    this.shared = await this.loadAsync({ sources: { now: refuse, random: refuse }, exhaustive: true, pid: 1 });
  }

  /** A failure is thrown when the instance is asked for. */
  private async loadAsync(setup: InstanceSetup): Promise<() => SandboxedInstance> {
    try {
      const instance = new SandboxedInstance(this.codeFor(setup), setup);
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
    const reason = messageOf(code ? withLine(cause, code) : cause);
    return new ProtocolError(`${this.name}: loading the file for a simulated node failed: ${reason}`, { cause });
  }
}

const portActions = [
  'send',
  'broadcast',
  'enter',
  'lost',
  'setTimer',
  'clearTimer',
  'store',
  'note',
  'regenerated',
] as const;
const observers = ['waitingFor', 'tokens', 'invariant'];

class SandboxedInstance {
  readonly options: InstanceOptions;
  private readonly sandbox: Sandbox;
  private readonly state: ModuleState;
  private readonly port: Port<TypedMessage>;
  /** The port of the layer that is calling. It changes when the cluster regroups. */
  private target!: Port<TypedMessage>;
  private exported!: Protocol;

  constructor(
    readonly code: UserCode,
    private readonly setup: InstanceSetup,
  ) {
    const sandbox = new Sandbox({ ...setup, loadsAsync: code.topLevelAwait !== undefined });
    this.sandbox = sandbox;
    this.state = new ModuleState(code, (reason) => sandbox.refuse(reason));
    this.options = { globals: { ...sandbox.globals, __state: this.state }, replaceExternal: sandbox.replaceExternal };
    this.port = this.createPort();
  }

  /** Gives what the file's variables hold now, if this instance is for the checker. */
  finishLoading(exported: unknown): [string, string][] {
    const { sandbox } = this;
    this.exported = exported as Protocol;
    sandbox.finishLoading();
    if (!this.setup.exhaustive) return [];
    const roots = { this: exported as object, node: this.port, ...sandbox.rootsIn(this.code) };
    return this.state.finishLoading(roots, sandbox.externals);
  }

  usedBy(sources: NodeSources): ProtocolInstance {
    const { sandbox, state, code, exported } = this;
    const isShared = this.setup.exhaustive && code.topLevelAwait !== undefined;
    const call = (original: (...args: unknown[]) => unknown, name: string): unknown => {
      const isAsync = tagOf(original) === 'AsyncFunction';
      const isObserver = observers.includes(name);
      return (a: unknown, b: unknown, c: unknown, d: unknown) => {
        sandbox.sources = sources;
        state.touch();
        if (!isObserver) sandbox.begin();
        try {
          const returned = original.call(exported, a, b, c, d);
          // No engine accepts an async handler, and the layer says so.
          if (!isAsync) sandbox.throwRefusal();
          if (isShared) this.refuseChanges();
          return returned;
        } catch (error) {
          throw withLine(sandbox.takeRefusal() ?? error, code);
        } finally {
          sandbox.phase = 'idle';
        }
      };
    };
    return {
      protocol: mapHandlers(exported, call),
      connect: (port) => {
        this.target = port;
        return this.port;
      },
      save: (value) => state.save(value),
      load: (text) => state.load(text),
      outsideState: () => {
        const refusal = sandbox.takeRefusal();
        if (refusal !== undefined) throw withLine(refusal, code);
        return state.describeChanges();
      },
    };
  }

  private refuseChanges(): void {
    const [changed] = Object.keys(this.state.describeChanges());
    if (changed === undefined) return;
    this.state.load('[null]');
    const advice = 'check can follow such a variable only in a file without top-level await; move it into the state';
    throw new Error(`it changed ${changed}, but ${advice}`);
  }

  private createPort(): Port<TypedMessage> {
    const { sandbox } = this;
    const instance = this;
    const action = (name: (typeof portActions)[number]) => (a: never, b: never) => {
      if (sandbox.phase === 'running') return (this.target[name] as (a: never, b: never) => void)(a, b);
      sandbox.refuse(`it called node.${name}() when no handler was running; use node.setTimer(name, ms) to act later`);
    };
    return {
      ...(Object.fromEntries(portActions.map((name) => [name, action(name)])) as unknown as Port<TypedMessage>),
      now: () => this.target.now(),
      random: () => this.target.random(),
      get id() {
        return instance.target.id;
      },
      get count() {
        return instance.target.count;
      },
      get params() {
        return instance.target.params;
      },
      get stored() {
        return instance.target.stored;
      },
    };
  }
}
