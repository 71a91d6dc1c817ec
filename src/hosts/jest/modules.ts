import { toFileUrl } from '../../core/paths.ts'
import { propertyOf } from '../../core/reflect.ts'

/** Jest transforms what is required. Only an ES module has to be imported, which needs Node's flag for it. */
export async function requireOrImport(path: string, require: (path: string) => unknown): Promise<unknown> {
  try {
    return require(path) ?? (await import(toFileUrl(path)))
  } catch (error) {
    if (propertyOf(error, 'code') === 'ERR_REQUIRE_ESM') return import(toFileUrl(path))
    throw error
  }
}
