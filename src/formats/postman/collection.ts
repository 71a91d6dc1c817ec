// Reads a collection's folders, requests and scripts, and gives each request what it inherits.
import {
  describeValue,
  errorAt,
  isObject,
  type JsonObject,
  memberOf,
  type Node,
  plainNumbers,
  propertyOf,
} from '../kit.ts'
import { Script } from './script.ts'

/** What a folder passes on to everything in it. */
interface Inherited {
  /** Outermost first, which is the order in which they run. */
  readonly scripts: readonly Script[]
  readonly auth: Node | undefined
  /** Its `protocolProfileBehavior`, which Postman shows as the request's settings. */
  readonly settings: JsonObject
  /** The names of the collection, the folders and the item itself. */
  readonly path: readonly string[]
}

export interface Request extends Inherited {
  readonly kind: 'request'
  readonly name: string
  readonly id: string | undefined
  readonly item: Node
  /** The item's `request`. */
  readonly node: Node
}

export interface Folder {
  readonly kind: 'folder'
  readonly name: string
  readonly item: Node
  readonly children: readonly (Folder | Request)[]
}

export function readCollection(root: Node): Folder {
  if (!root.members?.has('item')) {
    throw errorAt(
      root,
      'This collection is in version 1 of the format. Import it into Postman, and export it as "Collection v2.1".',
    )
  }
  const name = String(memberOf(root.members.get('info')?.value, 'name') ?? '')
  return readFolder(root, name, { scripts: [], auth: undefined, settings: {}, path: [] })
}

export function requestsIn(item: Folder | Request): Request[] {
  return item.kind === 'folder' ? item.children.flatMap(requestsIn) : [item]
}

function readFolder(item: Node, name: string, outer: Inherited): Folder {
  const inherited = inherit(outer, item, name, item.members?.get('auth'))
  const children = listIn(item, 'item').map((child) => readItem(child, inherited))
  return { kind: 'folder', name, item, children }
}

function readItem(item: Node, outer: Inherited): Folder | Request {
  const name = String(memberOf(item.value, 'name') ?? '')
  if (item.members?.has('item')) return readFolder(item, name, outer)
  const node = item.members?.get('request')
  if (!node || !(node.members || typeof node.value === 'string'))
    throw errorAt(node ?? item, 'An item needs either a "request", or an "item" array if it is a folder.')
  const id = memberOf(item.value, 'id') ?? memberOf(item.value, '_postman_id')
  return {
    kind: 'request',
    ...{ name, item, node, id: typeof id === 'string' ? id : undefined },
    ...inherit(outer, item, name, node.members?.get('auth')),
  }
}

function inherit(outer: Inherited, item: Node, name: string, auth: Node | undefined): Inherited {
  const settings = plainNumbers(memberOf(item.value, 'protocolProfileBehavior') ?? null)
  return {
    scripts: [...outer.scripts, ...listIn(item, 'event').flatMap((event) => readScript(event, name))],
    auth: hasOwnAuth(auth?.value) ? auth : outer.auth,
    settings: isObject(settings) ? { ...outer.settings, ...settings } : outer.settings,
    path: [...outer.path, name],
  }
}

export function hasOwnAuth(auth: unknown): boolean {
  const type = propertyOf(auth, 'type')
  return typeof type === 'string' && type !== 'inherit'
}

function readScript(event: Node, owner: string): Script[] {
  const [phase, node] = [event.members?.get('listen'), event.members?.get('script')]
  if (memberOf(event.value, 'disabled') === true || !node) return []
  const source = node.members?.get('src')
  const script = new Script(
    node.members ? node.members.get('exec') : node,
    phase?.value === 'test' ? 'test' : 'prerequest',
    owner,
  )
  // Newman ignores both of these, so the script's checks would never run.
  if (source?.value && script.isEmpty)
    throw errorAt(source, 'A script cannot be loaded from "src". Put its lines in "exec".')
  if (script.isEmpty) return []
  if (phase?.value !== 'test' && phase?.value !== 'prerequest')
    throw errorAt(phase ?? event, '"listen" must be "prerequest" or "test". Otherwise the script never runs.')
  return [script]
}

/** The objects in the array under `key`, which may be missing. */
export function listIn(parent: Node, key: string): readonly Node[] {
  const list = parent.members?.get(key)
  if (!list || list.value === null) return []
  const wrong = list.items ? list.items.find((item) => !item.members) : list
  if (wrong)
    throw errorAt(wrong, `"${key}" must be an array of objects, but found ${describeValue(wrong.value)}.`)
  return list.items ?? []
}
