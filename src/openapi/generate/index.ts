import { groupBy } from '../../core/collections.ts'
import type { OpenApiDocument } from '../document.ts'
import { type Operation, operationsOf } from '../operations.ts'
import { SAMPLE_FILE } from './body.ts'
import { layOut } from './layout.ts'
import { FileNames } from './names.ts'
import { Resources } from './resources.ts'
import { Scenario } from './scenario.ts'
import { Schemas } from './schema.ts'
import { findSignIn } from './sign-in.ts'
import { toScript } from './step.ts'

interface Generated {
  /** The text of each file, by its name. */
  readonly files: Map<string, string>
  readonly operations: number
  /** How many of the operations became skipped tests. */
  readonly skipped: number
}

/** Writes a script for each tag. It sends nothing, and the same document always gives the same text. */
export function generateScripts(document: OpenApiDocument): Generated {
  const operations = operationsOf(document)
  const schemas = new Schemas(document)
  const api = {
    schemas,
    resources: new Resources(schemas, operations),
    signIn: findSignIn(schemas, operations),
  }
  const names = new FileNames()
  const files = new Map<string, string>()
  let skipped = 0
  for (const [tag, tagged] of groupBy(operations, (each) => tagOf(document, each))) {
    const { templates, steps } = new Scenario(api).write(tagged)
    files.set(names.take(tag), `${layOut([...templates, ...steps.map(toScript)])}\n`)
    if (steps.some(({ uploadsSample }) => uploadsSample)) files.set(SAMPLE_FILE.name, SAMPLE_FILE.text)
    skipped += steps.filter(({ gaps }) => gaps.length > 0).length
  }
  return { files, operations: operations.length, skipped }
}

/** The first tag, or without one the first word of the path that is not a prefix such as `/api/v2`. */
function tagOf(document: OpenApiDocument, { node, path }: Operation): string {
  return String(
    document.get(node, 'tags')?.items?.[0]?.value ??
      path.split(/[/?#]/).find((segment) => !/^(?:api|v[\d.]+|)$|\{/i.test(segment)) ??
      'api',
  )
}
