const SECRET_NAME =
  /pass(?:word|wd|phrase)?(?:$|[^a-z])|pwd|secret|token|credential|(?:api|access|private)[\s_-]?key/i

export const isSecretName = (name: string): boolean => SECRET_NAME.test(name)

/** Hides the password of each URL, also one that holds an unescaped `@`, `/` or `#`. */
export function hidePasswords(text: string): string {
  return text.replace(/(:\/\/[^\s:/]*:)\S*@/g, '$1***@').replace(/(password\d?|\bpwd)=[^\s&;]+/gi, '$1=***')
}

/** A JSON copy in which neither a URL nor a field with a telling name gives a secret away. */
export function withoutSecrets<T>(value: T): T {
  const replace = (key: string, item: unknown) => {
    if (isSecretName(key) && item != null && typeof item !== 'boolean') return '***'
    if (typeof item === 'bigint') return String(item)
    return typeof item === 'string' ? hidePasswords(item) : item
  }
  return JSON.parse(JSON.stringify(value, replace)) as T
}
