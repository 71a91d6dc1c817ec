// The Postman collections that a project has already.
import { escapeGlob, listScripts, selectionOf } from '../../config/discovery.ts'
import { formatList } from '../../core/wording.ts'
import type { Project } from './project.ts'

export const SANDBOX = { name: 'postman-sandbox', range: '~6.7.4' }

/** Reading every JSON file of a large repository would take too long. */
const CANDIDATES = ['**/*{postman,Postman,collection}*.json', '**/{postman,newman}/**/*.json']
const GENERATED = '**/{.*,dist,build,coverage,vendor}/**/*'
/** Newman's JSON report has a copy of the collection in it, and its results in `run`. */
const isCollection = (text: string): boolean =>
  /postman\.com\/(?:json\/)?collection\/(?:json\/)?v2|"_postman_id"/.test(text) &&
  /"item"\s*:/.test(text) &&
  !/"executions"\s*:/.test(text)

export function findCollections(project: Project): string[] {
  return listScripts(selectionOf({ include: CANDIDATES, exclude: GENERATED }, project.root))
    .map((path) => project.nameOf(path))
    .filter((name) => name.endsWith('.postman_collection.json') || isCollection(project.read(name)))
}

/** Globs for the `include` option. Those for Postman's own file names also match later exports. */
export function globsFor(collections: readonly string[]): string[] {
  const globs = collections.map((name) =>
    escapeGlob(name).replace(/[^/]*\.postman_collection\.json$/, '*.postman_collection.json'),
  )
  return [...new Set(globs)]
}

export function describeCollections(
  project: Project,
  collections: readonly string[],
  hasApi: boolean,
): string {
  const environments = listScripts(
    selectionOf({ include: '**/*.postman_environment.json', exclude: GENERATED }, project.root),
  )
  // An environment may be that of production, so the choice is the user's.
  const [environment] = environments.map((path) => project.nameOf(path))
  return [
    `Your Postman collections are included: ${formatList(collections)}.`,
    hasApi
      ? '{{baseUrl}} in them is your API. Other requests go to the addresses that the collections name.'
      : 'Their requests go to the addresses that they name. The "app" and "baseUrl" options set {{baseUrl}}.',
    environment &&
      `To use an environment, add the option formats: { postman: { environment: '${environment}' } }.`,
  ]
    .filter(Boolean)
    .join('\n')
}
