import { statSync } from 'node:fs'
import type { HttpSettings } from '../core/http/client.ts'
import { isUrl } from '../core/paths.ts'
import { Contract } from './contract.ts'
import { loadDocument } from './load-document.ts'

const contracts = new Map<string, { readonly contract: Contract; readonly stamp: string }>()

/** A worker that runs many files reads a document on disk once, and again only when one of its files changes. */
export async function loadContract(location: string, settings: HttpSettings): Promise<Contract> {
  const held = contracts.get(location)
  if (held && held.stamp === stampOf(held.contract)) return held.contract
  const contract = new Contract(await loadDocument(location, settings), settings.root)
  if (!contract.document.locations.some(isUrl))
    contracts.set(location, { contract, stamp: stampOf(contract) })
  return contract
}

function stampOf({ document }: Contract): string {
  return document.locations.map((path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs).join()
}
