import { resolve } from 'node:path'
import { ScriptError } from '../core/errors.ts'
import { formatList, pluralize } from '../core/wording.ts'
import { generateScripts } from '../openapi/generate/index.ts'
import type { Arguments } from './command.ts'
import { openDocument } from './open-document.ts'
import { print, shownPath } from './terminal.ts'
import { writeFiles } from './write-files.ts'

export async function run({ operands: [location], flags }: Arguments): Promise<void> {
  const document = await openDocument(location)
  const { files, operations, skipped } = generateScripts(document)
  if (operations === 0)
    throw new ScriptError('The document has no operations, so there is nothing to write.', document.root)
  const folder = resolve(flags.get('out') ?? '.')
  writeFiles(folder, files, {
    isAllowed: () => flags.has('force'),
    refusal: 'These files exist. Add --force to overwrite them, or choose another --out:',
  })

  print(
    `Wrote ${pluralize(files.size, 'file')} to ${shownPath(folder)} for ${pluralize(operations, 'operation')}.`,
  )
  if (skipped > 0)
    print(`${pluralize(skipped, 'operation')} could not be filled in. Each is a skipped test that says why.`)
  const variables = environmentNames(files.values())
  if (variables.length > 0)
    print(`The scripts read ${formatList(variables)} from the environment or from .env.`)
  print(
    '\nNext, give Callsheet a "baseUrl" or an "app" in your Vitest or Jest config, and the document as "openapi"\n' +
      'to have each response checked against it. Then run "npx vitest" or "npx jest".',
  )
}

function environmentNames(scripts: Iterable<string>): string[] {
  return [...new Set([...scripts].flatMap((script) => script.match(/(?<=\{env:)\w+(?=\})/g) ?? []))]
}
