import type { WireRequest } from '../../protocol/exchange.js';
import type { Identity } from '../stage.js';
import type { Entry, Owner, Receipt } from './records.js';

/** Who a request would be made for now. */
export type Identify = (request: WireRequest) => Promise<Identity>;

/** A write that was made with nobody signed in has no account to wait for. It is sent without one. */
export function maySend({ provider, account, partition, pinned }: Owner, now: Identity): boolean {
  return (
    (pinned || partition === now.partition) && (!account || (provider === now.provider && account === now.account))
  );
}

/** An app that names the partition on each request, and never sets one, sees all of them. */
export function maySee(owner: Owner, now: Identity): boolean {
  return maySend(owner, now) && (!now.partition || owner.partition === now.partition);
}

/** The records that pass `test`. All are judged by one look at each account, so a sign-in cannot split a user's. */
export async function selectOwned<Owned extends Entry | Receipt>(
  identify: Identify,
  records: Owned[],
  test: typeof maySend,
): Promise<Owned[]> {
  const looks = new Map<string | undefined, Promise<Identity>>();
  const passed = await Promise.all(
    records.map(async ({ url, owner }) => {
      const look = looks.get(owner.provider) ?? identify({ url, headers: [], options: {} } as never);
      looks.set(owner.provider, look);
      return test(owner, await look);
    }),
  );
  return records.filter((_, index) => passed[index]);
}
