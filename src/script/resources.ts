// Reads and writes the files and URLs that `"@…"` references name.
import { existsSync, lstatSync, mkdirSync, realpathSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, dirname, join, resolve } from 'node:path'
import type { Session } from '../core/engine/session.ts'
import type { StepRun } from '../core/engine/step-run.ts'
import { messageOf, referredFrom, ScriptError, withPosition } from '../core/errors.ts'
import { checkScriptSize, parseTree, readBytes, toSourceFile } from '../core/files.ts'
import { requireContent, requireTrusted } from '../core/http/remote.ts'
import type { Path } from '../core/json/value.ts'
import { isInside, isUrl } from '../core/paths.ts'
import type { Resource } from '../core/plugin.ts'
import { findSecretsInText } from '../core/secrets/find.ts'
import { decodeText } from '../core/syntax/encoding.ts'
import type { Position, SourceFile } from '../core/syntax/position.ts'
import { type Node, nodeAt, positionOf } from '../core/syntax/tree.ts'
import { quote } from '../core/wording.ts'
import { fileWarnings } from './lint/warnings.ts'
import { expandUrl } from './placeholders/embed.ts'
import { expand, expandText, type Scope } from './placeholders/fill.ts'
import { scopeOf } from './scope.ts'
import { literalsIn } from './secrets.ts'

/** The position of an `@` reference, and the variables that it can use. */
interface Referrer {
  readonly run: StepRun
  readonly scope: Scope
  readonly at: Position
}

/** The absolute path or the URL that a reference names. */
export function locateResource(reference: string, { run: { session }, scope, at }: Referrer): string {
  const written = reference.replace(/^@/, '')
  const path = expandText(written, scope, 'fail')
  return session.finder.find(isUrl(path) ? expandUrl(written, scope) : path, at.file.location)
}

export async function readResource(location: string, referrer: Referrer): Promise<Resource> {
  const { run, scope, at } = referrer
  const { session } = run
  if (isUrl(location)) return download(location, referrer)

  const bytes = readBytes(location)
  const isData = session.hasWritten(location)
  const readLocal = (): SourceFile => {
    const file = referredFrom(at, () => toSourceFile(location, bytes))
    if (!isData && scope.warn) scope.onRead?.(file.text, scope.warn)
    return file
  }
  return {
    location,
    isData,
    bytes,
    text: () => (isData ? decodeText(bytes) : expandText(readLocal().text, scope)),
    code() {
      if (isData)
        throw new ScriptError(
          `${quote(basename(location))} was written from a response, so it cannot be run as code.`,
        )
      return searchedIfBroken(location, readLocal().text, session)
    },
    json() {
      const file = readLocal()
      let tree
      try {
        tree = parseTree(file)
        for (const warning of fileWarnings(tree)) run.warn(warning)
        return isData ? tree.value : expand(tree.value, scope)
      } catch (error) {
        findSecretsInText(decodeText(bytes), session.secrets, literalsIn)
        if (error instanceof ScriptError) {
          error.at ??= tree && nodeAt(tree, error.path).at
          error.via.push(at)
        }
        throw error
      }
    },
  }
}

/** If `reference` names a local file of expected values, the position of one of them. */
export function positionInResource(reference: Node, path: Path, run: StepRun): Position | undefined {
  const { value, at } = reference
  if (typeof value !== 'string' || !value.startsWith('@') || path.length === 0) return undefined
  try {
    const location = locateResource(value, { run, scope: scopeOf(run), at })
    if (isUrl(location) || run.session.hasWritten(location)) return undefined
    const tree = parseTree(toSourceFile(location, readBytes(location)))
    findSecretsInText(tree.at.file.text, run.session.secrets, literalsIn)
    const node = nodeAt(tree, path)
    return node === tree ? undefined : positionOf(node)
  } catch {
    // It is not JSON, so the path is a line of code.
    return undefined
  }
}

async function download(url: string, referrer: Referrer): Promise<Resource> {
  const response = await referrer.run.send({ url })
  requireContent(url, response)
  const code = (): string => {
    for (const hop of [url, response.url]) requireTrusted(hop, referrer.run.session.settings.allowRemote)
    return searchedIfBroken(response.url, response.text(), referrer.run.session)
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

/** A script that does not parse has no plan to find its secrets in, yet its code frame is about to be shown. */
function searchedIfBroken(location: string, text: string, { secrets }: Session): string {
  try {
    if (/^\s*[[{]/.test(text) || location.endsWith('.json')) parseTree({ location, text, isPlainUtf8: false })
  } catch {
    findSecretsInText(text, secrets, literalsIn)
  }
  return text
}

export function writeResource(
  reference: string,
  content: string | Uint8Array,
  { run: { session }, scope, at }: Referrer,
): void {
  const { root } = session.settings
  const from = at.file.location
  const name = expandText(reference.replace(/^@/, ''), scope, 'fail')
  const path = resolve(isUrl(from) ? root : dirname(from), name)
  try {
    if (isUrl(name) || ![root, tmpdir()].some((folder) => isInside(realPath(path), realpathSync(folder)))) {
      throw new ScriptError('a script can write only inside the project root or the temporary folder.')
    }
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, content)
  } catch (error) {
    throw new ScriptError(`Cannot write ${quote(name)}: ${messageOf(error)}`)
  }
  session.markWritten(path)
}

/** Resolves symbolic links in the path of a file that may not exist yet. Throws on a dangling link. */
function realPath(path: string): string {
  const exists = existsSync(path) || lstatSync(path, { throwIfNoEntry: false }) !== undefined
  return exists ? realpathSync(path) : join(realPath(dirname(path)), basename(path))
}

/** Reads the script or the rows that an `"@…"` string names, with the variables as they are now. */
export async function loadDeferred(
  reference: Node,
  run: StepRun,
  kind: 'script' | 'rows',
): Promise<{ file: SourceFile; isData: boolean }> {
  try {
    const referrer = { run, scope: scopeOf(run), at: reference.at }
    const path = locateResource(String(reference.value), referrer)
    if (kind === 'script' && isUrl(path)) requireTrusted(path, run.session.settings.allowRemote)
    const { location, bytes, isData, code } = await readResource(path, referrer)
    checkScriptSize(location, bytes.length)
    const file =
      kind === 'script' ? { location, text: code(), isPlainUtf8: false } : toSourceFile(location, bytes)
    return { file, isData }
  } catch (error) {
    throw withPosition(error, reference.at)
  }
}
