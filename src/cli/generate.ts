import { resolve } from 'node:path'
import { formatList, pluralize } from '../core/wording.ts'
import { generateScripts } from '../openapi/generate/index.ts'
import { type Arguments, print, relativePath } from './command.ts'
import { openDocument, writeFiles } from './files.ts'

export async function run({ operands: [location = ''], flags }: Arguments): Promise<void> {
  const { files, operations, skipped } = generateScripts(await openDocument(location))
  const folder = resolve(flags.get('out') ?? '.')
  const advice = 'These files already exist. Add --force to overwrite them, or choose another --out:'
  writeFiles(folder, files, () => flags.has('force'), advice)

  const written = pluralize(files.size, 'file')
  print(`Wrote ${written} to ${relativePath(folder)} for ${pluralize(operations, 'operation')}.`)
  if (skipped > 0)
    print(`${pluralize(skipped, 'operation')} could not be generated. Each is a skipped test with a reason.`)
  const variables = environmentNames(files.values())
  if (variables.length > 0)
    print(`The scripts read ${formatList(variables)} from the environment or from .env.`)
  print(
    '\nNext, set the "baseUrl" or "app" option in your Vitest or Jest config. Set "openapi" too, to check\n' +
      'each response against the document. Then run "npx vitest" or "npx jest".',
  )
}

function environmentNames(scripts: Iterable<string>): string[] {
  return [...new Set([...scripts].flatMap((script) => script.match(/(?<=\{env:)\w+(?=\})/g) ?? []))]
}
