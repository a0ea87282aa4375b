/**
 * Express replaces the prototypes of `req` and `res` with its own, which descend from Node's. What a subclass
 * overrides survives that only as properties of the object itself. Returns the function that puts them there.
 */
export function ownMembersOf(prototype: object): (instance: object) => void {
  const members = Reflect.ownKeys(prototype)
    .filter((key) => key !== 'constructor')
    .map((key) => ({ key, descriptor: Object.getOwnPropertyDescriptor(prototype, key) as PropertyDescriptor }));
  return (instance) => {
    for (const { key, descriptor } of members) {
      if (descriptor.get) Object.defineProperty(instance, key, descriptor);
      else (instance as Record<PropertyKey, unknown>)[key] = descriptor.value;
    }
  };
}
