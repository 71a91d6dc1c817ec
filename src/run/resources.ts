import { existsSync, lstatSync, mkdirSync, realpathSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, dirname, join, resolve } from 'node:path'
import { expand, expandText } from '../expression/expand.ts'
import type { Scope } from '../expression/scope.ts'
import type { HttpResponse } from '../http/messages.ts'
import type { Resource } from '../script/plugin.ts'
import { decodeText } from '../source/decode.ts'
import { messageOf, ScriptError } from '../source/errors.ts'
import { readBytes, toSourceFile } from '../source/files.ts'
import { parseTree } from '../source/parse-tree.ts'
import { isInside } from '../source/paths.ts'
import { isUrl, type Position } from '../source/position.ts'
import { nodeAt } from '../source/tree.ts'
import { quote } from '../source/wording.ts'
import { requireContent, trusted } from './remote.ts'
import type { Session } from './session.ts'
import { expandUrl } from './url.ts'
import { findSecretsInText } from './written-secrets.ts'

/** Where an `@` reference stands, and what it can see from there. */
export interface Site {
  readonly session: Session
  readonly scope: Scope
  readonly at: Position
  readonly download: (url: string) => Promise<HttpResponse>
}

/** The absolute path or the URL that a reference names. */
export function locateResource(reference: string, { session, scope, at }: Site): string {
  const written = reference.replace(/^@/, '')
  const path = expandText(written, scope, 'fail')
  return session.finder.find(isUrl(path) ? expandUrl(written, scope) : path, at.file.location)
}

export async function readResource(location: string, site: Site): Promise<Resource> {
  const { session, scope, at } = site
  if (isUrl(location)) return download(location, site)

  const bytes = readBytes(location)
  const isData = session.hasWritten(location)
  return {
    location,
    isData,
    bytes,
    text: () => (isData ? decodeText(bytes) : expandText(decodeText(bytes), scope)),
    code() {
      if (isData)
        throw new ScriptError(
          `${quote(basename(location))} was written from a response, so it is not run as code.`,
        )
      return searchedIfBroken(location, decodeText(bytes), session)
    },
    json() {
      let tree
      try {
        tree = parseTree(toSourceFile(location, bytes))
        return isData ? tree.value : expand(tree.value, scope)
      } catch (error) {
        findSecretsInText(decodeText(bytes), session.secrets, session.settings.secrets)
        if (error instanceof ScriptError) {
          error.at ??= tree && nodeAt(tree, error.path).at
          error.via.push(at)
        }
        throw error
      }
    },
  }
}

async function download(url: string, site: Site): Promise<Resource> {
  const response = await site.download(url)
  requireContent(url, response)
  const code = (): string => {
    for (const hop of [url, response.url]) trusted(hop, site.session.settings.allowRemote)
    return searchedIfBroken(response.url, response.text(), site.session)
  }
  return {
    location: response.url,
    isData: true,
    bytes: response.bytes,
    text: response.text,
    json: response.json,
    code,
  }
}

/** A script that does not parse gives no plan to find its secrets in, and its code frame is about to be shown. */
function searchedIfBroken(location: string, text: string, { secrets, settings }: Session): string {
  try {
    if (/^\s*[[{]/.test(text) || location.endsWith('.json')) parseTree({ location, text, isPlainUtf8: false })
  } catch {
    findSecretsInText(text, secrets, settings.secrets)
  }
  return text
}

export function writeResource(
  reference: string,
  content: string | Uint8Array,
  { session, scope, at }: Site,
): void {
  const { root } = session.settings
  const from = at.file.location
  const name = expandText(reference.replace(/^@/, ''), scope, 'fail')
  const path = resolve(isUrl(from) ? root : dirname(from), name)
  try {
    if (isUrl(name) || ![root, tmpdir()].some((folder) => isInside(realPath(path), realpathSync(folder)))) {
      throw new ScriptError('a script writes only inside the project root or the temporary folder.')
    }
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, content)
  } catch (error) {
    throw new ScriptError(`Cannot write ${quote(name)}: ${messageOf(error)}`)
  }
  session.noteWritten(path)
}

/** Follows the links on the way to a file that may not exist yet. A dangling link throws. */
function realPath(path: string): string {
  const exists = existsSync(path) || lstatSync(path, { throwIfNoEntry: false }) !== undefined
  return exists ? realpathSync(path) : join(realPath(dirname(path)), basename(path))
}
