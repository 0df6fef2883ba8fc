/** A user's policies for our FTL: loaded, checked, and blamed by name for what they throw. */
import type { Placement, VictimPolicy, VictimPolicyFactory } from "@nandlab/ftl";
import { systemReason, UsageError } from "../base/errors.js";
import { isMapping } from "../base/values.js";
import { isModulePath, POLICIES, type Policies, type StackConfig } from "./config.js";
import type { Files } from "./files.js";

/** What a result's config says of a policy that came as an object. */
export const CUSTOM_POLICY = "custom";

function blaming<Values extends unknown[], T>(place: string, call: (...values: Values) => T): (...values: Values) => T {
  return (...values) => {
    try {
      return call(...values);
    } catch (error) {
      throw new UsageError("bad-policy", `${place} threw: ${systemReason(error)}`);
    }
  };
}

/** `given` may be the object, or a class or a function that makes it. */
function instantiate<T>(
  source: string,
  given: unknown,
  methods: readonly (keyof T & string)[],
  ...values: unknown[]
): T {
  const made: unknown = blaming(source, () => {
    if (typeof given !== "function") return given;
    return given.prototype ? Reflect.construct(given, values) : given(...values);
  })();
  const missing = methods.filter((name) => !isMapping(made) || typeof made[name] !== "function");
  if (missing.length > 0) throw new UsageError("bad-policy", `${source}: the policy lacks ${missing.join(", ")}`);
  return made as T;
}

function victimPolicyOf(source: string, given: unknown): VictimPolicyFactory {
  if (typeof given !== "function") {
    throw new UsageError("bad-policy", `${source} must give a function or a class that makes a policy for each mount`);
  }
  return (context) => {
    const policy = instantiate<VictimPolicy>(source, given, ["add", "update", "remove", "pick"], context);
    return {
      add: blaming(`${source}: add`, policy.add.bind(policy)),
      update: blaming(`${source}: update`, policy.update.bind(policy)),
      remove: blaming(`${source}: remove`, policy.remove.bind(policy)),
      pick: blaming(`${source}: pick`, policy.pick.bind(policy)),
      ramBytes: policy.ramBytes,
    };
  };
}

function placementOf(source: string, given: unknown): Placement {
  const placement = instantiate<Placement>(source, given, ["forWrite", "forMove"]);
  return {
    streams: placement.streams,
    forWrite: blaming(`${source}: forWrite`, placement.forWrite.bind(placement)),
    forMove: blaming(`${source}: forMove`, placement.forMove.bind(placement)),
  };
}

/** The config with the code behind its `gc` and `separation`: what is `given`, or else the modules that it names. */
export async function withPolicies<Config extends StackConfig>(
  config: Config,
  files: Files,
  given: Policies = {},
): Promise<Config> {
  const loaded = { ...config };
  const load = async <T>(key: keyof Policies, adopt: (source: string, code: unknown) => T): Promise<T | undefined> => {
    const setting = config[key];
    if (given[key] !== undefined) {
      loaded[key] = CUSTOM_POLICY;
      return adopt(`policies.${key}`, given[key]);
    }
    if (setting === CUSTOM_POLICY) {
      throw new UsageError("bad-config", `${key} is "${CUSTOM_POLICY}": pass the policy as policies.${key} again`);
    }
    if (!isModulePath(setting)) return undefined;
    const module = await files.loadModule(setting);
    if (module.default === undefined) throw new UsageError("bad-policy", `${setting} has no default export`);
    return adopt(setting, module.default);
  };
  const policies = { gc: await load("gc", victimPolicyOf), separation: await load("separation", placementOf) };
  return policies.gc || policies.separation ? { ...loaded, [POLICIES]: policies } : config;
}
