import { attempt, RcError, showValue, ValueError } from "../base/mod.ts";
import { type Credentials, findGroup, findUser, groupsOf, type User } from "../os/mod.ts";

/** Who a service runs as, and the variables that say so. */
export interface Identity {
  readonly credentials: Credentials;
  readonly variables: [string, string][];
}

/** Looks `RC_USER` and `RC_GROUP` up in the user database. Throws if either is unknown. */
export function findIdentity(
  userName: string | undefined,
  groupName: string | undefined,
): Identity {
  const number = userName === undefined ? Deno.uid()! : idOf(userName);
  const user = findUser(number ?? userName!);
  const uid = user?.uid ?? number;
  if (uid === undefined) throw unknown("user", userName!);
  // A number with no entry, as in many containers, gets the group of the same number, never ours.
  const gid = groupName === undefined ? user?.gid ?? uid : idOf(groupName) ?? findGroup(groupName);
  if (gid === undefined) throw unknown("group", groupName!);
  return {
    credentials: { uid, gid, groups: user ? groupsOf(user.name, gid) : [gid] },
    variables: userName === undefined ? [] : variablesOf(user, uid),
  };
}

/** These variables as they are in `own`, or else as our own user's entry gives them. */
export function ownVariables(
  own: ReadonlyMap<string, string>,
  names: readonly string[],
): [string, string][] {
  const lacking = names.some((name) => !own.get(name));
  const user = lacking ? attempt(() => findUser(Deno.uid()!)) : undefined;
  const entry = new Map(variablesOf(user instanceof RcError ? undefined : user, Deno.uid()!));
  return names.map((name) => [name, own.get(name) || entry.get(name)!]);
}

function variablesOf(user: User | undefined, uid: number): [string, string][] {
  const name = user?.name ?? String(uid);
  return [["HOME", user?.home ?? "/"], ["USER", name], ["LOGNAME", name]];
}

/** The number of a user or group, if that is how it is written. */
export function idOf(text: string): number | undefined {
  // 2^32 - 1 means "leave unchanged" to the kernel.
  return /^\d+$/.test(text) && Number(text) < 2 ** 32 - 1 ? Number(text) : undefined;
}

function unknown(what: "user" | "group", name: string): RcError {
  return new ValueError("unbound", (shown) => `unknown ${what} ${showValue(shown)}`, name, {
    kind: `unknown-${what}`,
    fix: `create it with ${what}add, or correct the name`,
  });
}
