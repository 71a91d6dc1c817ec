import { resolve } from 'node:path'
import { formatList, pluralize } from '../core/wording.ts'
import { generateScripts } from '../openapi/generate/index.ts'
import type { Variable } from '../openapi/generate/variables.ts'
import { type Arguments, print, relativePath } from './command.ts'
import { openDocument, writeFiles } from './files.ts'

export async function run({ operands: [location = ''], flags }: Arguments): Promise<void> {
  const options = { negative: flags.has('negative') }
  const { files, operations, skipped, variables, basePath } = generateScripts(
    await openDocument(location),
    options,
  )
  const folder = resolve(flags.get('out') ?? '.')
  const advice = 'These files already exist. Add --force to overwrite them, or choose another --out:'
  writeFiles(folder, files, () => flags.has('force'), advice)

  const written = pluralize(files.size, 'file')
  print(`Wrote ${written} to ${relativePath(folder)} for ${pluralize(operations, 'operation')}.`)
  if (skipped > 0)
    print(`${pluralize(skipped, 'operation')} could not be generated. Each is a skipped test with a reason.`)
  const secrets = environmentNames(files.values())
  if (secrets.length > 0) print(`The scripts read ${formatList(secrets)} from the environment or from .env.`)
  if (variables.length > 0) print(variableTable(variables, skipped))
  const path = basePath
    ? `The scripts' URLs leave out ${basePath}, so end "baseUrl" with it: http://localhost:3000${basePath}`
    : `The scripts' URLs are whole paths, so "baseUrl" needs no path: http://localhost:3000`
  print(
    '\nNext, set the "baseUrl" or "app" option in your Vitest or Jest config. Set "openapi" too, to check\n' +
      `each response against the document. Then run "npx vitest" or "npx jest".\n${path}`,
  )
}

function variableTable(variables: readonly Variable[], skipped: number): string {
  const width = Math.max('Variable'.length, ...variables.map(({ name }) => name.length))
  const row = (name: string, uses: string, left: string): string =>
    `  ${name.padEnd(width)}  ${uses.padStart(10)}  ${left.padStart(13)}`
  return [
    `\nSome tests are skipped until you set ${pluralize(variables.length, 'variable')}, in the "vars" option or as CALLSHEET_VAR_<name>.`,
    'The tests read and change what these name. The most useful come first:',
    row('Variable', 'Operations', 'Still skipped'),
    ...variables.map(({ name, uses, waiting }) => row(name, String(uses), String(waiting + skipped))),
  ].join('\n')
}

function environmentNames(scripts: Iterable<string>): string[] {
  return [...new Set([...scripts].flatMap((script) => script.match(/(?<=\{env:)\w+(?=\})/g) ?? []))]
}
