import type * as Amf from 'amf-client-js'
import { messageOf, ScriptError } from '../core/errors.ts'
import { toSourceFile } from '../core/files.ts'
import { lazy } from '../core/lazy.ts'
import { isUrl } from '../core/paths.ts'
import { propertyOf } from '../core/reflect.ts'
import type { Position, SourceFile } from '../core/syntax/position.ts'
import type { Node } from '../core/syntax/tree.ts'
import { pluralize } from '../core/wording.ts'
import { rejectDroppedKeywords } from './raml/json-schemas.ts'
import { type Element, isKind } from './raml/model.ts'
import { toOpenApi } from './raml/operations.ts'
import { Schemas, supertypesOf } from './raml/schemas.ts'
import { Sources } from './raml/sources.ts'

const requireAmf = lazy<typeof Amf>('amf-client-js')

export function isRaml({ text }: SourceFile): boolean {
  return text.startsWith('#%RAML')
}

/**
 * Converts RAML to OpenAPI 3.0. AMF parses it, and applies traits, resource types and inheritance. Its own
 * conversion is not used, since that has no positions, and drops tuples and some security schemes.
 *
 * Each file that was read maps to the root, which is where a `$ref` that has its position in that file points.
 */
export async function loadRaml(
  file: SourceFile,
  read: (location: string) => Promise<Uint8Array>,
): Promise<[root: Node, files: Map<string, Node>]> {
  const start = { file, offset: 0 }
  const version = versionOf(start)
  const amf = loadAmf(start)
  const sources = new Sources(file, async (location) => toSourceFile(location, await read(location)))
  const loader = amf.ResourceLoaderFactory.create({
    accepts: () => true,
    fetch: async (url) => {
      const text = await sources.read(url)
      // AMF reports this at the include. It never settles on an error of another class.
      if (text === undefined) throw new amf.ResourceNotFound(url)
      return new amf.Content(text, url)
    },
  })
  const configuration = version === '0.8' ? amf.RAMLConfiguration.RAML08() : amf.RAMLConfiguration.RAML10()
  // This replaces AMF's own loaders, which would read any file or URL.
  const client = configuration.withResourceLoaders([loader]).baseUnitClient()
  try {
    const result = await client.parse(sources.rootUrl)
    rejectLocalIncludes(result.baseUnit, sources)
    const parsed = unitOf(result, sources)
    sources.files.forEach(rejectDroppedKeywords)
    // Resolving merges each type with its supertypes, and forgets which they were.
    const supertypes = supertypesOf(declaredTypes(parsed))
    const unit = unitOf(client.transform(parsed, amf.PipelineId.Editing), sources)
    if (!isKind(unit, 'Document') || !isKind(unit.encodes, 'WebAPI'))
      throw new ScriptError('The file describes no API.')
    const schemas = new Schemas(sources, declaredTypes(unit), supertypes)
    const root = toOpenApi(unit.encodes, sources, schemas)
    return [root, new Map(sources.files.map(({ location }) => [location, root]))]
  } catch (error) {
    if (error instanceof ScriptError && error.at) throw error
    throw new ScriptError(`Cannot read the RAML: ${sources.reword(messageOf(error))}`, { at: start })
  }
}

function versionOf(at: Position): string {
  const [, version = '', fragment = ''] = /^#%RAML[ \t]*(\S*)[ \t]*(\w*)/.exec(at.file.text) ?? []
  if (version !== '0.8' && version !== '1.0')
    throw new ScriptError('Expected "#%RAML 0.8" or "#%RAML 1.0" on the first line.', {
      at,
      code: 'INVALID_VALUE',
    })
  if (['', 'Overlay', 'Extension'].includes(fragment)) return version
  throw new ScriptError(`This is a RAML ${fragment}, not an API. Name the file that uses it.`, { at })
}

function loadAmf(at: Position): typeof Amf {
  try {
    return requireAmf()
  } catch (error) {
    if (propertyOf(error, 'code') !== 'MODULE_NOT_FOUND') throw error
    throw new ScriptError(
      'Reading RAML needs the package amf-client-js. Install it with "npm install -D amf-client-js".',
      { at },
    )
  }
}

/** AMF goes on after an error, and leaves out what it could not read. A contract with such holes would check less. */
function unitOf({ baseUnit, results }: Amf.AMFResult, sources: Sources): Amf.BaseUnit {
  const placeOf = ({ location, position }: Amf.AMFValidationResult): Position =>
    sources.position(location, position) ?? sources.start
  for (const [url, reason] of sources.failures) {
    const include = results.find(({ message }) => message.includes(url))
    // AMF also asks for a folder, and does without it, when a `$ref` has only a fragment.
    if (include || !url.endsWith('/'))
      throw new ScriptError(reason, { at: include ? placeOf(include) : sources.start })
  }
  const [first, ...others] = results.filter(({ severityLevel }) => severityLevel === 'Violation')
  if (!first) return baseUnit
  const reason = sources.reword(first.message).trim().replace(/\.$/, '')
  const more = others.length > 0 ? ` It has ${pluralize(others.length, 'more error')}.` : ''
  throw new ScriptError(`Invalid RAML: ${reason}.${more}`, { at: placeOf(first), code: 'SYNTAX_ERROR' })
}

/** A path that starts with `/` is taken from the root file's folder, even in a file that came from a URL. */
function rejectLocalIncludes(root: Amf.BaseUnit, sources: Sources): void {
  for (const unit of unitsOf(root).filter(({ location }) => isUrl(location))) {
    const local = unit.references().find(({ location }) => !isUrl(sources.reword(location)))
    if (local)
      throw new ScriptError(
        `Cannot include ${sources.reword(local.location)} from ${unit.location}: a URL may not refer to a local file.`,
        { at: sources.start },
      )
  }
}

/** A file, and all that it includes or uses. */
function unitsOf(root: Amf.BaseUnit): Amf.BaseUnit[] {
  const units = new Map([[root.location, root]])
  for (const unit of units.values())
    for (const other of unit.references()) if (!units.has(other.location)) units.set(other.location, other)
  return [...units.values()]
}

function declaredTypes(root: Amf.BaseUnit): Amf.AnyShape[] {
  return unitsOf(root)
    .flatMap((unit): Element[] => (isKind(unit, 'Document') || isKind(unit, 'Module') ? unit.declares : []))
    .filter((element) => isKind(element, 'AnyShape'))
}
