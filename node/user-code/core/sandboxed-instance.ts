// One node's instance of a user's protocol: its modules, evaluated in a sandbox, and the port that its handlers see.
import type { InstanceSetup, NodeSources, ProtocolInstance } from '../../../shared/protocols/loaded-protocol.ts';
import type { Port, Protocol, TypedMessage } from '../../../shared/protocols/protocol.ts';
import type { InstanceOptions } from './instance.ts';
import { ModuleState } from './module-state.ts';
import { tagOf } from './object-contents.ts';
import { mapHandlers } from './protocol-members.ts';
import { Sandbox } from './sandbox.ts';
import type { UserCode } from './user-code.ts';

interface PortLink {
  /** The port of the layer that is calling. It changes when the cluster regroups. */
  target: Port<TypedMessage>;
}

type LinkedPort = { __link: PortLink };

/** All ports share these getters, so that V8 gives them one shape and handlers stay fast. */
const portGetters = Object.getOwnPropertyDescriptors<object & ThisType<LinkedPort>>({
  get id() {
    return this.__link.target.id;
  },
  get count() {
    return this.__link.target.count;
  },
  get params() {
    return this.__link.target.params;
  },
  get stored() {
    return this.__link.target.stored;
  },
});

const observers = ['waitingFor', 'tokens', 'invariant'];

export class SandboxedInstance {
  readonly options: InstanceOptions;
  private readonly sandbox: Sandbox;
  private readonly state: ModuleState;
  private readonly port: Port<TypedMessage>;
  private readonly link = {} as PortLink;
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
        this.link.target = port;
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
    const { link, sandbox } = this;
    const mayAct = (name: string): boolean => {
      if (sandbox.phase === 'running') return true;
      sandbox.refuse(`it called node.${name}() when no handler was running; use node.setTimer(name, ms) to act later`);
      return false;
    };
    const methods: Omit<Port<TypedMessage>, 'id' | 'count' | 'params' | 'stored'> = {
      send: (to, message) => void (mayAct('send') && link.target.send(to, message)),
      broadcast: (message) => void (mayAct('broadcast') && link.target.broadcast(message)),
      enter: (token) => void (mayAct('enter') && link.target.enter(token)),
      lost: () => void (mayAct('lost') && link.target.lost()),
      setTimer: (name, ms) => void (mayAct('setTimer') && link.target.setTimer(name, ms)),
      clearTimer: (name) => void (mayAct('clearTimer') && link.target.clearTimer(name)),
      store: (value) => void (mayAct('store') && link.target.store(value)),
      note: (text) => void (mayAct('note') && link.target.note(text)),
      regenerated: (token) => void (mayAct('regenerated') && link.target.regenerated(token)),
      now: () => link.target.now(),
      random: () => link.target.random(),
    };
    sandbox.externals.add(link);
    Object.defineProperty(methods, '__link', { value: link });
    return Object.defineProperties(methods, portGetters) as Port<TypedMessage>;
  }
}
