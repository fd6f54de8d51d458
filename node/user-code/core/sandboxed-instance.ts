// One node's instance of a user's protocol: its modules, evaluated in a sandbox, and the port that its handlers see.
import type { InstanceSetup, NodeSources, ProtocolInstance } from '../../../shared/protocols/loaded-protocol.ts';
import type { Port, Protocol, TypedMessage } from '../../../shared/protocols/protocol.ts';
import type { InstanceOptions } from './instance.ts';
import { ModuleState } from './module-state.ts';
import { tagOf } from './object-contents.ts';
import { mapHandlers } from './protocol-members.ts';
import { Sandbox } from './sandbox.ts';
import type { UserCode } from './user-code.ts';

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

export class SandboxedInstance {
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
    everChanged: Set<string>,
  ) {
    const sandbox = new Sandbox({ ...setup, loadsAsync: code.topLevelAwait !== undefined });
    this.sandbox = sandbox;
    this.state = new ModuleState(code, (reason) => sandbox.refuse(reason), everChanged);
    sandbox.provide('__state', this.state);
    this.options = {
      globals: sandbox.globals,
      evaluating: sandbox.evaluating,
      replaceExternal: sandbox.replaceExternal,
    };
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
          throw code.withLine(sandbox.takeRefusal() ?? error);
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
        if (refusal !== undefined) throw code.withLine(refusal);
        return state.describeChanges();
      },
    };
  }

  private refuseChanges(): void {
    const changed = this.state.firstChange();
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
